// A SoapySDR module: a receiver that hears a tone of -20 dBFS at 2.44 GHz, at a gain of 30 dB.
// It is unplugged while the file named by its argument `unplugged` exists.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <complex>
#include <thread>
#include <unistd.h>

using Clock = std::chrono::steady_clock;

struct StandIn : SoapySDR::Device {
    std::string unplugged;
    double rate = 0, centre = 0, gain = 0, sent = 0;
    bool automatic = true;
    Clock::time_point started;

    void setSampleRate(int, size_t, double wanted) override { rate = std::max(wanted, 250e3); }
    double getSampleRate(int, size_t) const override { return rate; }
    void setGainMode(int, size_t, bool wanted) override { automatic = wanted; }
    void setGain(int, size_t, double wanted) override { gain = automatic ? 0 : wanted; }
    void setFrequency(int, size_t, double wanted, const SoapySDR::Kwargs &) override {
        centre = std::min(wanted, 6e9);
    }
    double getFrequency(int, size_t) const override { return centre; }
    SoapySDR::Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &,
                                  const SoapySDR::Kwargs &) override {
        return direction == SOAPY_SDR_RX && format == "CF32" ? (SoapySDR::Stream *)this : nullptr;
    }
    int activateStream(SoapySDR::Stream *, int, long long, size_t) override {
        started = Clock::now();
        return 0;
    }
    int readStream(SoapySDR::Stream *, void *const *buffers, size_t room, int &, long long &, long) override {
        if (access(unplugged.c_str(), F_OK) == 0) return SOAPY_SDR_STREAM_ERROR;
        const size_t count = std::min<size_t>(room, 4000);
        for (size_t at = 0; at < count; at++, sent++) {
            auto tone = std::polar(std::pow(10, (gain - 50) / 20), 2 * M_PI * (2.44e9 - centre) * sent / rate);
            ((std::complex<float> *)buffers[0])[at] = tone + 1e-3 * std::complex<double>(drand48() - 0.5, drand48() - 0.5);
        }
        std::this_thread::sleep_until(started + std::chrono::duration<double>(sent / rate));
        return count;
    }
};

static SoapySDR::Registry registered(
    "stand_in",
    [](const SoapySDR::Kwargs &arguments) { return SoapySDR::KwargsList{arguments}; },
    [](const SoapySDR::Kwargs &arguments) -> SoapySDR::Device * {
        if (access(arguments.at("unplugged").c_str(), F_OK) == 0) throw std::runtime_error("unplugged");
        auto device = new StandIn;
        device->unplugged = arguments.at("unplugged");
        return device;
    },
    SOAPY_SDR_ABI_VERSION);
