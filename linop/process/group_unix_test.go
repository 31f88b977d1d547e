//go:build unix

package process_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/imagepath/imagepath/linop/process"
)

func running(pid int) bool {
	// An orphan stays a zombie where nothing reaps it, as in many containers.
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return syscall.Kill(pid, 0) == nil && !strings.Contains(string(stat), ") Z ")
}

func readFamily(t *testing.T, r io.Reader) (pids [2]int) {
	t.Helper()
	if _, err := fmt.Fscanln(r, &pids[0], &pids[1]); err != nil {
		t.Errorf("the child did not report its descendant: %v", err)
	}
	return pids
}

func expectGone(t *testing.T, pids [2]int) {
	t.Helper()
	deadline := time.Now().Add(10 * time.Second)
	for _, pid := range pids {
		for running(pid) {
			if time.Now().After(deadline) {
				t.Fatalf("process %d was left behind", pid)
			}
			time.Sleep(10 * time.Millisecond)
		}
	}
}

func TestNoProcessIsLeftBehind(t *testing.T) {
	t.Parallel()
	for behaviour, phrase := range map[string]string{
		"hangs with a descendant": "timed out after 3s in a forward product",
		"dies with a descendant":  "exit status 3",
		"lingers":                 "",
	} {
		t.Run(behaviour, func(t *testing.T) {
			t.Parallel()
			var stderr strings.Builder
			cmd := fake(behaviour)
			cmd.Stderr = &stderr
			a := mustStart(t, cmd, &process.Settings{Timeout: 3 * time.Second})
			useOperator(a, 3)
			if err := a.Close(); err != nil || phrase != "" {
				expectMentions(t, err, phrase, "in a forward product")
			}
			expectGone(t, readFamily(t, strings.NewReader(stderr.String())))
		})
	}
}

func TestCancellingEndsAHungProduct(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	cmd := fake("hangs with a descendant")
	reports, stderr := io.Pipe()
	cmd.Stderr = stderr
	a, err := process.Start(ctx, cmd, &process.Settings{Timeout: -1})
	if err != nil {
		t.Fatal(err)
	}
	family := make(chan [2]int, 1)
	go func() {
		family <- readFamily(t, reports)
		cancel()
	}()
	useOperator(a, 3)
	if err := a.Close(); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
	expectGone(t, <-family)
}

func TestKillingTheParentEndsAHungChild(t *testing.T) {
	parent := fake("parent")
	reports, err := parent.StdoutPipe()
	if err == nil {
		err = parent.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	family := readFamily(t, reports)
	if !running(family[0]) || !running(family[1]) {
		t.Error("the child and its descendant are not running")
	}
	_, _ = parent.Process.Kill(), parent.Wait()
	expectGone(t, family)
}
