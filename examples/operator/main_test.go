package main

func Example() {
	main()
	// Output:
	// +3.0 at sample 200
	// +1.0 at sample 204
	// -2.0 at sample 730
}
