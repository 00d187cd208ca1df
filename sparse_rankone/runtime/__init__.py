"""What the process provides: compiling and its cache, the clock, threads, BLAS and memory."""
