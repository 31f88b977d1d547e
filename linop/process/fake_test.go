package process_test

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/imagepath/imagepath/linop/process"
)

const behaviourVariable = "FAKE_OPERATOR"

// TestMain lets the test binary stand in for a child.
func TestMain(m *testing.M) {
	switch behaviour := os.Getenv(behaviourVariable); behaviour {
	case "":
		os.Exit(m.Run())
	case "parent":
		cmd := fake("hangs with a descendant")
		cmd.Stderr = os.Stdout
		if a, err := process.Start(context.Background(), cmd, nil); err == nil {
			useOperator(a, 3)
		}
	case "idle":
		time.Sleep(time.Minute)
	default:
		serveFake(behaviour)
	}
}

func fake(behaviour string) *exec.Cmd {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), behaviourVariable+"="+behaviour, "GORACE=atexit_sleep_ms=0")
	return cmd
}

// The fake is [2I 0], with vectors too long for a pipe's buffer.
const fakeRows, fakeCols = 20000, 20001

func useOperator(a *process.Operator, products int) []float64 {
	x, y := make([]float64, fakeCols), make([]float64, fakeRows)
	for j := range x {
		x[j] = float64(j)
	}
	for range products {
		a.Apply(y, x)
	}
	return y
}

func send(fields ...any) {
	for _, field := range fields {
		if text, ok := field.(string); ok {
			field = []byte(text)
		}
		if binary.Write(os.Stdout, binary.LittleEndian, field) != nil {
			os.Exit(1)
		}
	}
}

func greet(behaviour string) {
	words := []uint64{1, fakeRows, fakeCols}
	switch behaviour {
	case "exits at once":
		fmt.Fprintln(os.Stderr, "no licence")
		os.Exit(4)
	case "never greets":
		fmt.Fprintln(os.Stderr, "Password:")
		time.Sleep(time.Minute)
	case "babbles":
		send(make([]byte, 2<<20))
	case "has a banner":
		fmt.Println("Welcome to LINEAR algebra")
	case "is newer":
		words[0] = 2
	case "is huge":
		words[2] = 1 << 60
	}
	send("LINEAROP", words)
}

// serveFake is written from the protocol's description. It misbehaves in its second product.
func serveFake(behaviour string) {
	greet(behaviour)
	in := bufio.NewReader(os.Stdin)
	for product := 1; ; product++ {
		var header struct {
			Tag   [8]byte
			Count uint64
		}
		if binary.Read(in, binary.LittleEndian, &header) != nil {
			break
		}
		if product == 2 && behaviour == "floods before reading" {
			send("flood", make([]byte, 1<<20))
		}
		x := make([]float64, fakeCols)
		if binary.Read(in, binary.LittleEndian, x[:header.Count]) != nil {
			break
		}
		for j := range x {
			x[j] *= 2
		}
		x[fakeCols-1] = 0
		if string(header.Tag[:]) == "FORWARD " {
			x = x[:fakeRows]
		}
		if product == 2 {
			x = misbehave(behaviour, x)
		}
		send("RESULT  ", uint64(len(x)), x, "DONE    ")
	}
	if behaviour == "lingers" {
		startDescendant(nil)
		time.Sleep(time.Minute)
	}
}

func misbehave(behaviour string, result []float64) []float64 {
	switch behaviour {
	case "dies":
		fmt.Fprintln(os.Stderr, "out of \x1b[1mGPU memory")
		os.Exit(3)
	case "dies with a descendant":
		startDescendant(os.Stdout)
		os.Exit(3)
	case "dies part way":
		send("RESULT  ", uint64(len(result)), result[:10])
		os.Exit(0)
	case "hangs with a descendant":
		startDescendant(nil)
		time.Sleep(time.Minute)
	case "prints":
		fmt.Print("ok")
		time.Sleep(time.Minute)
	case "prints inside a result":
		send("RESULT  ", uint64(len(result)), result[:10], "step 1\n", result[10:], "DONE    ")
	case "reports":
		send("FAILURE ", uint64(9), "bad angle")
	case "returns NaN":
		result[7] = math.NaN()
	case "returns too few":
		return result[1:]
	}
	return result
}

// startDescendant reports both process numbers on standard error.
func startDescendant(stdout io.Writer) {
	cmd := fake("idle")
	cmd.Stdout = stdout
	if cmd.Start() == nil {
		fmt.Fprintln(os.Stderr, os.Getpid(), cmd.Process.Pid)
	}
}
