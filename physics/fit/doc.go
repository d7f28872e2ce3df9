// Package fit finds a model's parameters from observations, with errors that allow for outliers and for
// correlation between neighbours.
//
// It is Levenberg-Marquardt with bounds, fixed values, Gaussian priors and a robust loss. It knows nothing of
// circuits: a Model is any function with derivatives.
package fit
