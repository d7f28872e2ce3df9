package schemas_test

import (
	"encoding/json"
	"fmt"
	"log"

	"fluxtrace/schemas"
)

// The schema of a stage's result has the name of its kind.
func ExampleRead() {
	text, err := schemas.Read("find-peaks")
	if err != nil {
		log.Fatal(err)
	}
	var schema struct {
		Properties map[string]struct{ Description string }
	}
	if err := json.Unmarshal(text, &schema); err != nil {
		log.Fatal(err)
	}
	fmt.Println(schema.Properties["min_snr"].Description)
	// Output: What a peak had to reach on its own.
}
