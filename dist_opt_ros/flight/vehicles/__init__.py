"""One adapter a file, each a `Vehicle`. Each needs a library that the others do not."""
