package vec

import (
	"syscall"
	"unsafe"
)

// adviseHugePages relies on the runtime starting large objects on a page. The
// advice is only a hint, so a refusal is harmless.
func adviseHugePages(x []float64) {
	const runtimePage = 8 << 10
	length := (8*uintptr(len(x)) + runtimePage - 1) &^ (runtimePage - 1)
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, uintptr(unsafe.Pointer(&x[0])), length, syscall.MADV_HUGEPAGE)
}
