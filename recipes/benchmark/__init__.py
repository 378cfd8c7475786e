"""Speed and memory, beside peers on the same data in the same run. Run it on an idle machine."""
