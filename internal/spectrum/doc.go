// Package spectrum holds the measured things that every stage shares: maps, points and their units.
package spectrum
