package main

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"fluxtrace/pipeline"
)

func newPlanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plan RECIPE [STAGE...]",
		Short: "Say what a run would compute, and which setting, file or input is the reason",
	}
	load, openCache := recipeArguments(cmd, true), cacheFlag(cmd)
	force := cmd.Flags().Bool("force", false, "plan a run with --force")
	asJSON := cmd.Flags().Bool("json", false, "print the plan as JSON")
	// These change nothing in a plan. Taking them lets a command line go from run to plan and back.
	for _, name := range []string{"out", "plots", "jobs"} {
		cmd.Flags().String(name, "", "")
		cmd.Flags().MarkHidden(name)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		recipe, err := load(args)
		if err != nil {
			return err
		}
		store, err := openCache()
		if err != nil {
			return err
		}
		plans, err := recipe.Plan(cmd.Context(), pipeline.Options{Stages: args[1:], Cache: store, Force: *force})
		if err != nil {
			return err
		}
		if *asJSON {
			return printPlanJSON(cmd.OutOrStdout(), recipe, plans)
		}
		return printPlan(cmd.OutOrStdout(), recipe, plans)
	}
	return cmd
}

// printPlan leaves out a batch's items that are wholly cached.
func printPlan(w io.Writer, recipe *pipeline.Recipe, plans []pipeline.ItemPlan) error {
	var text bytes.Buffer
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	actions, busy, indent := map[pipeline.Action]int{}, 0, ""
	items := countFunc(plans, func(plan pipeline.ItemPlan) bool { return !plan.Gathered })
	for _, plan := range plans {
		for _, s := range plan.Stages {
			actions[s.Action]++
		}
		if recipe.Batch() {
			if !slices.ContainsFunc(plan.Stages, func(s pipeline.StagePlan) bool { return s.Action != pipeline.Reuse }) {
				continue
			}
			if !plan.Gathered {
				busy++
			}
			indent = "  "
			fmt.Fprintln(table, plan.Label)
		}
		for _, s := range plan.Stages {
			fmt.Fprintln(table, strings.TrimSuffix(fmt.Sprintf("%s%s\t%s\t%s", indent, s.Name, s.Action, strings.Join(s.Reasons, "; ")), "\t"))
		}
	}
	table.Flush()
	if recipe.Batch() {
		fmt.Fprintf(&text, "%d of %s to work on; ", busy, plural(items, "item"))
	}
	fmt.Fprintf(&text, "%s to compute, %d cached\n", plural(actions[pipeline.Compute], "stage"), actions[pipeline.Reuse])
	_, err := io.WriteString(w, printable(text.String()))
	return err
}

func printPlanJSON(w io.Writer, recipe *pipeline.Recipe, plans []pipeline.ItemPlan) error {
	type stagePlan struct {
		Status  pipeline.Action `json:"status"`
		Reasons []string        `json:"reasons,omitempty"`
	}
	type itemPlan struct {
		Name   string            `json:"name,omitempty"`
		Vars   map[string]any    `json:"vars,omitempty"`
		Stages object[stagePlan] `json:"stages"`
	}
	items := make([]itemPlan, len(plans))
	for i, plan := range plans {
		items[i] = itemPlan{Name: plan.Name, Vars: foreachVars(recipe, plan.Vars)}
		for _, s := range plan.Stages {
			items[i].Stages.add(s.Name, stagePlan{s.Action, s.Reasons})
		}
	}
	if !recipe.Batch() {
		return printJSON(w, items[0])
	}
	batch := struct {
		Items    []itemPlan `json:"items"`
		Gathered *itemPlan  `json:"gathered,omitempty"`
	}{Items: items}
	if last := len(plans) - 1; plans[last].Gathered {
		batch.Items, batch.Gathered = items[:last], &itemPlan{Stages: items[last].Stages}
	}
	return printJSON(w, batch)
}
