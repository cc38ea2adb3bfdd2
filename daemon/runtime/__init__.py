"""Running unattended: stages, threads, child processes, health, systemd and compiled kernels."""
