package pipeline

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"
)

func TestRunsIntoOneFolderTakeTurns(t *testing.T) {
	l := newLab(t, toyRecipe)
	texts := []string{"a b", "cc dd", "eee fff"}
	var recipes []*Recipe
	for i, text := range texts {
		l.write(fmt.Sprint(i, ".txt"), text)
		recipes = append(recipes, l.load("data="+l.path(fmt.Sprint(i, ".txt"))))
	}
	l.during = func(string) { time.Sleep(20 * time.Millisecond) }
	var runs sync.WaitGroup
	for _, recipe := range recipes {
		runs.Go(func() {
			if outcome, err := recipe.Run(t.Context(), l.options()); err != nil || outcome.Failed() {
				t.Errorf("a run fails: %v", err)
			}
		})
	}
	runs.Wait()
	l.same(fmt.Sprint(l.calls), "[read cut fit read cut fit read cut fit]")
	l.same(l.read("out/fit.txt"), l.read("out/text.txt"))
	l.same(l.files("out"), "fit.json fit.txt text.json text.txt words.json words.txt")
}

func TestARunThatWaitsForItsTurnCanBeStopped(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.write("out/note", "")
	release := lockFolder(l.path("out"))
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := l.load().Run(ctx, l.options()); !errors.Is(err, context.DeadlineExceeded) || l.calls != nil {
		t.Errorf("got %v after %v", err, l.calls)
	}
	release()
	l.run("read cut fit")
}
