// Package stages holds what a recipe's `use` can name, one file a stage: its settings, their checks, its result,
// and a call into the packages below.
package stages
