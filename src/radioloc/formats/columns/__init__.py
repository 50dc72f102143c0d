"""What the columns of a log mean, judged by their headings and by their values."""
