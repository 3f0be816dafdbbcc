"""Many runs at once: the compiled engine, and the chunks in which runs are shared out."""
