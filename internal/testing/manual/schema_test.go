package manual

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

const (
	propertiesSchema = "schemas/properties.schema.json"
	reportSchema     = "schemas/report.schema.json"
	convergeSchema   = "schemas/converge.schema.json"
)

// object is a JSON object. A document of any shape has no closer type.
type object = map[string]any

func decodeJSON(text string) (document object) {
	if err := json.Unmarshal([]byte(text), &document); err != nil {
		panic(err)
	}
	return document
}

// eachObject visits the objects of a document, with their JSON pointers.
func eachObject(value any, pointer string, visit func(o object, pointer string)) {
	switch value := value.(type) {
	case object:
		visit(value, pointer)
		for _, key := range keysOf(value) {
			eachObject(value[key], pointer+"/"+key, visit)
		}
	case []any:
		for i, item := range value {
			eachObject(item, pointer+"/"+strconv.Itoa(i), visit)
		}
	}
}

func keysOf[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

func resolved(s *jsonschema.Schema) *jsonschema.Schema {
	for s.Ref != nil {
		s = s.Ref
	}
	return s
}

func choices(s *jsonschema.Schema) string {
	var words []string
	for _, value := range resolved(s).Enum.Values {
		words = append(words, value.(string))
	}
	return inOrder(words)
}

func inOrder(words []string) string { return strings.Join(slices.Sorted(slices.Values(words)), " ") }
