package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"fluxtrace/pipeline/cache"
)

const cacheVariable = "FLUXTRACE_CACHE"

// cacheFlag adds --cache, and returns the function that finds the cache.
func cacheFlag(cmd *cobra.Command) func() (*cache.Cache, error) {
	given := cmd.PersistentFlags().String("cache", "", "`folder` of the cache (default $"+cacheVariable+", or fluxtrace in the user's cache folder)")
	return func() (*cache.Cache, error) {
		folder := cmp.Or(*given, os.Getenv(cacheVariable))
		if folder == "" {
			base, err := os.UserCacheDir()
			if err != nil {
				return nil, usageError(fmt.Errorf("there is no folder for the cache (%w); give --cache or set %s", err, cacheVariable))
			}
			folder = filepath.Join(base, "fluxtrace")
		}
		store, err := cache.At(folder)
		if err != nil {
			return nil, usageError(err)
		}
		return store, nil
	}
}

func newCacheCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "cache", Short: "Show or empty the cache"}
	open := cacheFlag(cmd)

	info := &cobra.Command{Use: "info", Short: "Show where the cache is and how much it holds", Args: cobra.NoArgs}
	asJSON := info.Flags().Bool("json", false, "print JSON")
	info.RunE = func(cmd *cobra.Command, _ []string) error {
		store, err := open()
		if err != nil {
			return err
		}
		usage, err := store.Usage()
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), struct {
				Folder string `json:"folder"`
				cache.Usage
			}{store.Folder(), usage})
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", store.Folder(), describeUsage(usage))
		return err
	}

	clean := &cobra.Command{Use: "clean", Short: "Remove the cache's entries; results folders stay", Args: cobra.NoArgs}
	olderThan := clean.Flags().String("older-than", "", "remove only entries unused for this `time`, such as 12h or 30d")
	clean.RunE = func(cmd *cobra.Command, _ []string) error {
		age, err := parseAge(*olderThan)
		if err != nil {
			return usageError(err)
		}
		store, err := open()
		if err != nil {
			return err
		}
		removed, err := store.Clean(age)
		fmt.Fprintf(cmd.OutOrStdout(), "%s: removed %s\n", store.Folder(), describeUsage(removed))
		return err
	}
	cmd.AddCommand(info, clean)
	return cmd
}

func describeUsage(usage cache.Usage) string {
	return fmt.Sprintf("%s, %.1f MiB", plural(usage.Entries, "entry"), float64(usage.Bytes)/(1<<20))
}

// parseAge is time.ParseDuration with days.
func parseAge(text string) (time.Duration, error) {
	age, err := time.ParseDuration(text)
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		age = time.Duration(days) * 24 * time.Hour
	}
	if text != "" && (err != nil || age < 0) {
		return 0, fmt.Errorf("--older-than %q is not a time such as 12h or 30d", text)
	}
	return age, nil
}
