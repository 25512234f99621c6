"""The time index: parsing its labels, inferring its frequency, and its regular grid."""
