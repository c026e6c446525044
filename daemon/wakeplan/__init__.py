"""Plans routes and wake-up intervals for low-power sensor meshes."""
