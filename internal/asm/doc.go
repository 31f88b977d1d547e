// Package asm holds the programs that write the project's assembly, one folder
// for each package that has some. It is a module of its own so that users never
// download the generator. After a change, run "go generate ./..." here and
// commit the files that it writes.
package asm
