"""Linear responses fitted by least squares to sampled power flows or measurements."""
