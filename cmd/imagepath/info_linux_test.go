package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

// TestOversizedUnderMemoryCap gives the command small files that are valid as
// far as they go, but would unpack to gigabytes.
func TestOversizedUnderMemoryCap(t *testing.T) {
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector needs terabytes of addresses")
	}
	member := func(content []byte) []byte {
		var b bytes.Buffer
		w := gzip.NewWriter(&b)
		_, _ = w.Write(content)
		_ = w.Close()
		return b.Bytes()
	}
	array := member([]byte("\x93NUMPY\x01\x00\x3a\x00{'descr':'<f8','fortran_order':False,'shape':(400000000,)}"))
	for name, content := range map[string][]byte{
		"array.npy.gz": append(array, bytes.Repeat(member(make([]byte, 1<<20)), 3100)...),
		"sparse.mtx":   []byte("%%MatrixMarket matrix coordinate real general\n2000000000 9 1\n1 1 1\n"),
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, name)
		data := filepath.Join(dir, "data.txt")
		if err := errors.Join(os.WriteFile(path, content, 0o600), os.WriteFile(data, []byte("1 2 3"), 0o600)); err != nil {
			t.Fatal(err)
		}
		solve := commandProcess(t, "solve", "--matrix", path, "--data", data, "--noise", "1", "--out", filepath.Join(dir, "out"))
		capped := exec.CommandContext(t.Context(), "sh", append([]string{"-c", `ulimit -v 2097152 && exec "$0" "$@"`}, solve.Args...)...)
		capped.Env = solve.Env
		out, _ := capped.CombinedOutput()
		if capped.ProcessState.ExitCode() != exitBadInput || !strings.Contains(string(out), path+": not enough memory") {
			t.Errorf("%s: %v: %s", name, capped.ProcessState, out)
		}
	}
}
