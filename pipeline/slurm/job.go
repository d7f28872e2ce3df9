package slurm

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/rs/zerolog"

	"fluxtrace/internal/atomicfile"
	"fluxtrace/pipeline"
)

// A job is the folder of one order. Its name is also the name of the order's arrays in Slurm.
type job string

const (
	orderFile     = "order"
	ownerFile     = "owner.json"
	receiptSuffix = ".receipt"
)

func (j job) name() string            { return filepath.Base(string(j)) }
func (j job) path(name string) string { return filepath.Join(string(j), name) }
func (j job) receipt(unit int) string { return j.path(strconv.Itoa(unit) + receiptSuffix) }

// An owner says who submitted a job, and where to.
type owner struct {
	Host     string
	PID      int
	Clusters []string // as sbatch named them; "" is the local one
}

func (j job) owner() (owner, error) {
	var o owner
	text, err := os.ReadFile(j.path(ownerFile))
	if err == nil {
		err = json.Unmarshal(text, &o)
	}
	return o, err
}

// dead reports whether the submitter is known to have ended.
func (o owner) dead() bool {
	if host, _ := os.Hostname(); host != o.Host {
		return false
	}
	process, err := os.FindProcess(o.PID)
	return err != nil || errors.Is(process.Signal(syscall.Signal(0)), os.ErrProcessDone)
}

func writeJSON[V any](path string, value V) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, text)
}

// collect adds the new receipts to those given, and counts them. It lists the folder rather than try each name,
// since a network file system would remember that the name was not found.
func (j job) collect(receipts map[int][]byte) (added int) {
	entries, _ := os.ReadDir(string(j))
	for _, entry := range entries {
		number, isReceipt := strings.CutSuffix(entry.Name(), receiptSuffix)
		unit, err := strconv.Atoi(number)
		if _, have := receipts[unit]; have || !isReceipt || err != nil {
			continue
		}
		if report, err := os.ReadFile(j.receipt(unit)); err == nil {
			receipts[unit] = report
			added++
		}
	}
	return added
}

// Work is what each task of an array does. list is the file that gives the array's tasks their units, and task is
// SLURM_ARRAY_TASK_ID.
func Work(ctx context.Context, kinds []*pipeline.Kind, list string, task int, log zerolog.Logger) error {
	j := job(filepath.Dir(list))
	var tasks [][]int
	text, err := os.ReadFile(list)
	if err != nil {
		return fmt.Errorf("the cache must be on a file system that the nodes share: %w", err)
	}
	if err := json.Unmarshal(text, &tasks); err != nil || task < 0 || task >= len(tasks) {
		return fmt.Errorf("%s lists no task %d", list, task)
	}
	order, err := os.ReadFile(j.path(orderFile))
	if err != nil {
		return err
	}
	// A task that Slurm requeues starts again from its first unit.
	var units []int
	for _, unit := range tasks[task] {
		if _, err := os.Stat(j.receipt(unit)); err != nil {
			units = append(units, unit)
		}
	}
	return pipeline.Work(ctx, kinds, order, units, log, func(unit int, report []byte) error {
		return atomicfile.Write(j.receipt(unit), report)
	})
}
