package main

func Example() {
	main()
	// Output:
	// a tone of 1.0 at frequency 12
	// a tone of 0.5 at frequency 47
	// a click of 3.0 at sample 100
}
