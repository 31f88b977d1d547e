package main

import (
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
)

const asCommand = "IMAGEPATH_TEST_AS_COMMAND"

// TestMain lets the test binary stand in for the command, for the tests that
// need a process of its own.
func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// commandProcess returns imagepath as a process that has not been started.
func commandProcess(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	process := exec.CommandContext(t.Context(), self, args...)
	process.Env = append(os.Environ(), asCommand+"=1")
	return process
}

// outcome is what a command line left behind.
type outcome struct {
	status         int
	stdout, stderr string
}

// runCommand runs a command line inside the test's process.
func runCommand(t *testing.T, args ...string) outcome {
	t.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var stdout, stderr strings.Builder
	status := execute(t.Context(), args, &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

// mustRun runs a command line that has to succeed.
func mustRun(t *testing.T, args ...string) outcome {
	t.Helper()
	got := runCommand(t, args...)
	if got.status != exitDone {
		t.Fatalf("imagepath %s: status %d\n%s", strings.Join(args, " "), got.status, got.stderr)
	}
	return got
}

// mustRefuse runs a command line that has to exit 2 with a message that holds want.
func mustRefuse(t *testing.T, want string, args ...string) {
	t.Helper()
	if got := runCommand(t, args...); got.status != exitBadInput || !strings.Contains(got.stderr, want) {
		t.Errorf("imagepath %s: status %d and %q, want status 2 and %q", strings.Join(args, " "), got.status, got.stderr, want)
	}
}

func TestVersionAndHelp(t *testing.T) {
	if got := mustRun(t, "--version"); !strings.HasPrefix(got.stdout, "imagepath 0.") {
		t.Errorf("--version printed %q", got.stdout)
	}
	if got := mustRun(t); !strings.Contains(got.stdout, "Exit status") {
		t.Errorf("no arguments printed %q", got.stdout)
	}
	mustRefuse(t, "unknown flag", "--no-such-flag")
}
