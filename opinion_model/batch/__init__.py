"""Many runs: the chunks in which they are shared out, the workers, and result folders."""
