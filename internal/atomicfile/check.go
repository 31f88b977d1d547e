package atomicfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/imagepath/imagepath/internal/memory"
)

// CheckFolder reports, before any work is done, whether files totalling need
// bytes can be written in the existing folder dir.
func CheckFolder(dir string, need int64) error {
	if err := probe(dir); err != nil {
		return fmt.Errorf("cannot write in %s: %w", dir, errors.Unwrap(err))
	}
	if free, known := freeSpace(dir); known && need > free {
		return fmt.Errorf("cannot write in %s: about %s of disk space is needed and %s is free",
			dir, memory.FormatSize(need), memory.FormatSize(free))
	}
	return nil
}

// probe really writes, since permission bits say nothing of quotas and
// read-only mounts.
func probe(dir string) error {
	f, err := Create(filepath.Join(dir, "probe"))
	if err != nil {
		return err
	}
	defer f.Abort()
	_, err = f.temp.Write([]byte{0})
	return writeError(dir, err)
}

// CheckDistinct returns an error if one of the outputs is one of the inputs,
// under any name. Paths that do not exist are passed over.
func CheckDistinct(outputs, inputs []string) error {
	for _, input := range inputs {
		in, err := os.Stat(input)
		if err != nil {
			continue
		}
		for _, output := range outputs {
			if out, err := os.Stat(output); err == nil && os.SameFile(in, out) {
				return fmt.Errorf("writing %s would overwrite the input %s: choose another output folder", output, input)
			}
		}
	}
	return nil
}
