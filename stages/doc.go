// Package stages holds what a recipe's `use` can name, one file a stage: its settings, their checks, a call into
// the packages below, and its picture.
package stages
