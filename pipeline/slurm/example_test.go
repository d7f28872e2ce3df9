package slurm_test

import (
	"context"
	"log"

	"fluxtrace/pipeline"
	"fluxtrace/pipeline/cache"
	"fluxtrace/pipeline/slurm"
	"fluxtrace/stages"
)

// A batch runs on a cluster, whose nodes share the cache.
func ExampleExecutor() {
	recipe, err := pipeline.Load("batch.yaml", stages.Kinds(), nil)
	if err != nil {
		log.Fatal(err)
	}
	store, err := cache.At("/scratch/fluxtrace")
	if err != nil {
		log.Fatal(err)
	}
	executor := &slurm.Executor{
		Config: slurm.Config{Partition: "short", Time: "10:00", Retries: slurm.DefaultRetries},
		Cache:  store,
		Worker: []string{"my-program", "work"}, // a command that calls slurm.Work
	}
	if _, err := recipe.Run(context.Background(), pipeline.Options{Cache: store, Executor: executor, Out: "results"}); err != nil {
		log.Fatal(err)
	}
}
