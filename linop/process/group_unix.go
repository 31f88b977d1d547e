//go:build unix

package process

import (
	"os/exec"
	"syscall"
)

const shell = "/bin/sh"

// Shell returns the command that runs a line in the system's shell.
func Shell(line string) *exec.Cmd { return exec.Command(shell, "-c", line) }

// startGroup starts cmd in a new process group, and returns the function that
// kills the group.
//
// The group's leader is a shell that waits on a pipe from this process and then
// kills the group. So even SIGKILL here leaves nothing behind, and the group's
// number cannot be reused before it is signalled. Where there is no shell, cmd
// leads the group itself.
func startGroup(cmd *exec.Cmd) (kill func(), err error) {
	guard := Shell("read line; kill -s KILL 0")
	guard.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	lifeline, err := guard.StdinPipe()
	if err != nil {
		return nil, err
	}
	var group int
	release := func() {}
	if guard.Start() == nil {
		group = guard.Process.Pid
		release = func() {
			_ = lifeline.Close()
			_ = guard.Wait() // always reports the kill
		}
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.SysProcAttr.Setpgid, cmd.SysProcAttr.Pgid = true, group
	if err := cmd.Start(); err != nil {
		release()
		return nil, err
	}
	if group == 0 {
		group = cmd.Process.Pid
	}
	return func() {
		_ = syscall.Kill(-group, syscall.SIGKILL) // fails only if nobody is left
		release()
	}, nil
}
