// Carries one vehicle's Gazebo topics as lines of text, since Harmonic has no Python binding on
// conda-forge. radioloc.simulation.gazebo.relay is the other end. Usage: gazebo_relay VEHICLE

#include <gz/msgs/contacts.pb.h>
#include <gz/msgs/laserscan.pb.h>
#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/twist.pb.h>

#include <cstdio>
#include <gz/transport/Node.hh>
#include <mutex>
#include <string>

namespace {

std::mutex output;  // callbacks come on Gazebo's threads

void printStamp(const char *kind, const gz::msgs::Header &header) {
  std::printf("%s %.6f", kind, header.stamp().sec() + header.stamp().nsec() * 1e-9);
}

void endLine() {
  std::putchar('\n');
  std::fflush(stdout);
}

void onOdometry(const gz::msgs::Odometry &message) {
  const std::lock_guard<std::mutex> lock(output);
  const auto &place = message.pose().position();
  const auto &turn = message.pose().orientation();
  const auto &velocity = message.twist().linear();
  printStamp("odom", message.header());
  for (double value : {place.x(), place.y(), place.z(), turn.w(), turn.x(), turn.y(), turn.z(),
                       velocity.x(), velocity.y(), velocity.z(), message.twist().angular().z()}) {
    std::printf(" %.12g", value);
  }
  endLine();
}

void onScan(const gz::msgs::LaserScan &message) {
  const std::lock_guard<std::mutex> lock(output);
  printStamp("scan", message.header());
  std::printf(" %.9g %.9g %g %g", message.angle_min(), message.angle_step(), message.range_min(),
              message.range_max());
  for (double range : message.ranges()) std::printf(" %.4f", range);
  endLine();
}

void onContacts(const gz::msgs::Contacts &message) {
  const std::lock_guard<std::mutex> lock(output);
  std::printf("contact");
  for (const auto &contact : message.contact()) {
    std::printf(" %s %s", contact.collision1().name().c_str(), contact.collision2().name().c_str());
  }
  endLine();
}

}  // namespace

int main(int count, char **words) {
  if (count != 2) return 2;
  const std::string prefix = std::string("/") + words[1];
  gz::transport::Node node;
  auto commands = node.Advertise<gz::msgs::Twist>(prefix + "/cmd_vel");
  node.Subscribe(prefix + "/odom", onOdometry);
  node.Subscribe(prefix + "/scan", onScan);
  node.Subscribe(prefix + "/contacts", onContacts);
  double x, y, z, yaw;
  while (std::scanf("%lf %lf %lf %lf", &x, &y, &z, &yaw) == 4) {
    gz::msgs::Twist twist;
    twist.mutable_linear()->set_x(x);
    twist.mutable_linear()->set_y(y);
    twist.mutable_linear()->set_z(z);
    twist.mutable_angular()->set_z(yaw);
    commands.Publish(twist);
  }
  commands.Publish(gz::msgs::Twist());  // Gazebo would keep the last command for ever
}
