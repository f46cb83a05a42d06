"""Problems with second-order or semidefinite cones, and non-convex ones."""
