package main

func Example() {
	main()
	// Output:
	// level 1.0 from sample 60
	// level 2.5 from sample 140
	// level 0.5 from sample 150
}
