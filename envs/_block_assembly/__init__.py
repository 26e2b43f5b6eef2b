"""Human-robot block assembly on a UR3e, after Luque-Contreras et al."""
