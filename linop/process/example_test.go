package process_test

import (
	"context"
	"fmt"
	"log"

	"github.com/imagepath/imagepath/linop"
	"github.com/imagepath/imagepath/linop/process"
)

func ExampleStart() {
	// So that the example runs anywhere, the child is a Go program that doubles its
	// input. Yours might be exec.Command("python3", "model.py").
	cmd := fake("behaves")

	a, err := process.Start(context.Background(), cmd, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(a.Dims())
	fmt.Println("adjoint test:", linop.CheckAdjoint(a))
	fmt.Println("failure:", a.Close())
	// Output:
	// 20000 20001
	// adjoint test: <nil>
	// failure: <nil>
}
