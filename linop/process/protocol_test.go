package process

import (
	"bufio"
	"bytes"
	"testing"
	"testing/iotest"
)

func FuzzChildOutput(f *testing.F) {
	const one, two = "\x01\x00\x00\x00\x00\x00\x00\x00", "\x02\x00\x00\x00\x00\x00\x00\x00"
	greeting := tagGreeting + one + two + two
	f.Add([]byte(greeting + tagResult + two + one + two + tagDone))
	f.Add([]byte(greeting + tagFailure + two + "no"))
	f.Add([]byte(greeting + "stray"))
	f.Fuzz(func(t *testing.T, output []byte) {
		r := bufio.NewReader(iotest.HalfReader(bytes.NewReader(output)))
		rows, _, err := readGreeting(r)
		if err != nil || rows > 100 {
			return
		}
		dst := make([]float64, rows)
		if readReply(r, dst) != nil {
			return
		}
		want := append(appendRequest(nil, tagResult, dst), tagDone...)
		if !bytes.HasPrefix(output[len(greeting):], want) {
			t.Errorf("%q was read as %v", output, dst)
		}
	})
}
