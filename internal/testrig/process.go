// Package testrig starts real servers on loopback for tests, each in a temporary folder.
package testrig

import (
	"embed"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

//go:embed testdata
var fixtures embed.FS

// Fixture returns a file of this package's testdata.
func Fixture(t testing.TB, name string) string {
	t.Helper()
	return string(Must(fixtures.ReadFile("testdata/" + name))(t))
}

// Must fails the test on an error: Must(os.Open(name))(t).
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		Check(t, err)
		return value
	}
}

// Check fails the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// WriteFile writes a file into a folder and returns its path.
func WriteFile(t testing.TB, folder, name, content string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	Check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Eventually waits until the condition holds. The limit is far above what any test expects.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Skip skips a test that this machine cannot run, unless REALMKEEP_TEST_ALL says that it must.
func Skip(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("REALMKEEP_TEST_ALL") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// Program finds a program, or skips the test and names the Debian package that has it.
func Program(t testing.TB, name, debianPackage string) string {
	t.Helper()
	if path, err := exec.LookPath(name); err == nil {
		return path
	}
	for _, folder := range []string{"/usr/sbin", "/usr/lib/postgresql/*/bin"} {
		if found, _ := filepath.Glob(filepath.Join(folder, name)); len(found) > 0 {
			return found[len(found)-1]
		}
	}
	Skip(t, name+" is not installed: apt-get install "+debianPackage)
	return ""
}

// FreeAddress returns a loopback address on which nothing listens.
func FreeAddress(t testing.TB) string {
	t.Helper()
	// A server takes a moment to bind it, so it is from below the range that the kernel hands out.
	for {
		listener, err := net.Listen("tcp", randomAddress())
		if err == nil {
			Check(t, listener.Close())
			return listener.Addr().String()
		}
	}
}

// Process is a server that a test started.
type Process struct {
	// Address is where it listens.
	Address string

	t       testing.TB
	command func() *exec.Cmd
	logPath string
	running *exec.Cmd
	exited  chan struct{}
	// stopSignal makes it end promptly.
	stopSignal syscall.Signal
}

// Start runs a command until the test ends. It returns once the address accepts connections.
func Start(t testing.TB, address string, command func() *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Address: address, t: t, command: command, logPath: filepath.Join(t.TempDir(), "log"), stopSignal: syscall.SIGTERM}
	t.Cleanup(p.Stop)
	p.Restart()
	return p
}

// Restart stops the process if it runs, and starts it again on the same data.
func (p *Process) Restart() {
	p.t.Helper()
	p.Stop()
	log := Must(os.OpenFile(p.logPath, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600))(p.t)
	defer log.Close()
	cmd, exited := p.command(), make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	Check(p.t, cmd.Start())
	p.running, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // A test that cares reads ExitCode.
		close(exited)
	}()
	Eventually(p.t, cmd.Path+" listens", func() bool {
		select {
		case <-exited:
			p.t.Fatalf("%s ended at once:\n%s", cmd.Path, p.Log())
		default:
		}
		conn, err := net.Dial("tcp", p.Address)
		return err == nil && conn.Close() == nil
	})
}

// EndsBy sets the signal that Stop sends.
func (p *Process) EndsBy(signal syscall.Signal) { p.stopSignal = signal }

// Stop asks the process to end, and waits until it has.
func (p *Process) Stop() { p.end(p.stopSignal) }

// Kill ends the process as a crash would.
func (p *Process) Kill() { p.end(syscall.SIGKILL) }

func (p *Process) end(signal syscall.Signal) {
	if p.running == nil {
		return
	}
	_ = p.running.Process.Signal(signal) // It may have ended already.
	select {
	case <-p.exited:
	case <-time.After(30 * time.Second):
		_ = p.running.Process.Kill()
		<-p.exited
	}
}

// ExitCode is that of a process that has ended.
func (p *Process) ExitCode() int { return p.running.ProcessState.ExitCode() }

// PID is the running process's id.
func (p *Process) PID() int { return p.running.Process.Pid }

// Log returns all that the process has printed.
func (p *Process) Log() string { return string(Must(os.ReadFile(p.logPath))(p.t)) }

// Run runs a command to its end and returns its output.
func Run(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(cmd.Args, " "), err, output)
	}
	return string(output)
}
