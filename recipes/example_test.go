package recipes_test

import (
	"fmt"
	"log"

	"fluxtrace/recipes"
)

// An example comes with the files that it needs.
func ExampleRead() {
	example, err := recipes.Read("ultrastrong")
	if err != nil {
		log.Fatal(err)
	}
	for _, file := range example.Files {
		fmt.Println(file.Name)
	}
	// Output:
	// ultrastrong.lock
	// ultrastrong.npz
}
