package main

func Example() {
	main()
	// Output:
	// offset 50.0, slope -8.0
	// a line of 4 in channel 90
	// a line of 2 in channel 94
	// a line of 3 in channel 310
}
