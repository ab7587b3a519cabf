"""One regression for many series at once, as the realized variance and tau learners need it."""
