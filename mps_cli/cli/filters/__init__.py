"""Commands that apply a prediction-error filter to a grid."""
