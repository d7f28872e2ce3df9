package slurm

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

// The tests on a real cluster are in cmd/fluxtrace. These cover what a one-node cluster never prints.

func TestReadsWhatSlurmPrints(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{fmt.Sprintln(parseSubmission("41\n")), "41  <nil>\n"},
		{fmt.Sprintln(parseSubmission("Your quota is 80% used\n41;north\n")), "41 north <nil>\n"},
		{fmt.Sprintln(parseSubmission("")), "  sbatch printed no job id: \"\"\n"},
		{fmt.Sprint(parseArrayLimit("")), "1001"},
		{fmt.Sprint(parseArrayLimit("MaxArraySize   = 100001\nSchedulerParameters = bf_continue,max_array_tasks=500\n")), "500"},
		{fmt.Sprint(parseQueue("CLUSTER: north\nTIMEOUT|TimeLimit|7|2|/a|b.sh\n", "north")), "[{TIMEOUT TimeLimit 7 2 /a|b.sh north}]"},
		{fmt.Sprint(parseQueue("CANCELLED|None|7|N/A|/a.sh\n", "")), "[{CANCELLED None 7 -1 /a.sh }]"},
		{fmt.Sprint(queued{state: "PREEMPTED"}.alive(), queued{state: "SUSPENDED"}.alive()), "false true"},
		{strings.Join(jobsNamed("x", "north")[1:], " "), "--name=x --clusters=north"},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}

func TestPacking(t *testing.T) {
	config := Config{Retries: 3}
	for _, c := range []struct{ units, attempt, tasks int }{
		{1, 0, 1}, {8, 0, 4}, {100, 0, 10}, {10_000, 0, 200}, {10_000, 1, 834}, {10_000, 3, 10_000},
	} {
		if tasks := config.pack(make([]int, c.units), c.attempt, c.units); len(tasks) != c.tasks {
			t.Errorf("%+v: got %d tasks", c, len(tasks))
		}
	}
}

func TestFlagsThatWouldLoseOurTasksAreRefused(t *testing.T) {
	for flag, allowed := range map[string]bool{
		"--qos=short": true, "--wait-all-nodes=1": true, "-Aproject": true,
		"--array=1-9": false, "-Jmine": false, "--wait": false, "short": false,
	} {
		if err := (Config{Flags: []string{flag}}).Check(); (err == nil) != allowed {
			t.Errorf("%s: %v", flag, err)
		}
	}
}

func TestQuotedTextStaysOneWord(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("needs a POSIX shell")
	}
	const text = "it's \"a\" $HOME `pwd` \\ ;\n#SBATCH *"
	if got, err := exec.Command("sh", "-c", "printf %s "+quote(text)).Output(); string(got) != text {
		t.Errorf("got %q, %v", got, err)
	}
}
