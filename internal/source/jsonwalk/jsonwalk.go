// Package jsonwalk reads a large JSON file one value at a time, and knows the line of each.
// A list of a million ROAs then needs no tree in memory, and an error can still name its line.
package jsonwalk

import (
	"encoding/json"
	"errors"
	"io"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Walker is a place in a JSON file. All its errors have a position.
type Walker struct {
	file    *source.File
	decoder *json.Decoder
	// line is the number of the line that the byte at counted is on.
	line, counted int
}

// IsJSON reports whether a file starts as a JSON object or list does.
func IsJSON(file *source.File) bool {
	text := strings.TrimSpace(file.Text)
	return strings.HasPrefix(text, "{") || strings.HasPrefix(text, "[")
}

// New returns a Walker at the start of a file.
func New(file *source.File) *Walker {
	return &Walker{file: file, decoder: json.NewDecoder(strings.NewReader(file.Text)), line: 1}
}

// RefuseUnknownKeys makes Decode refuse a key for which the struct has no field.
func (w *Walker) RefuseUnknownKeys() { w.decoder.DisallowUnknownFields() }

// rest returns the text from the next value on.
func (w *Walker) rest() string {
	return strings.TrimLeft(w.file.Text[w.decoder.InputOffset():], " \t\n,:")
}

// AtEnd reports whether the whole file has been read.
func (w *Walker) AtEnd() bool { return w.rest() == "" }

// AtObject reports whether the next value is an object.
func (w *Walker) AtObject() bool { return strings.HasPrefix(w.rest(), "{") }

// AtList reports whether the next value is a list.
func (w *Walker) AtList() bool { return strings.HasPrefix(w.rest(), "[") }

// Pos returns the line on which the next value starts.
func (w *Walker) Pos() source.Pos {
	offset := len(w.file.Text) - len(w.rest())
	if offset > w.counted {
		w.line += strings.Count(w.file.Text[w.counted:offset], "\n")
		w.counted = offset
	}
	return w.file.At(w.line)
}

// Object calls each with every key of the object that comes next. That call must read the key's value.
func (w *Walker) Object(each func(key string) error) error {
	return w.between('{', "an object in braces", func() error {
		token, err := w.decoder.Token()
		if err != nil {
			return w.explain(w.Pos(), err)
		}
		key, _ := token.(string) // the decoder allows no other kind of key
		return each(key)
	})
}

// List calls each before every item of the list that comes next. That call must read the item.
func (w *Walker) List(each func() error) error { return w.between('[', "a list in brackets", each) }

func (w *Walker) between(opening json.Delim, wanted string, each func() error) error {
	pos := w.Pos()
	token, err := w.decoder.Token()
	if err != nil {
		return w.explain(pos, err)
	}
	if token != opening {
		return source.Errorf(pos, "expected %s here", wanted)
	}
	for w.decoder.More() {
		if err := each(); err != nil {
			return err
		}
	}
	if _, err := w.decoder.Token(); err != nil {
		return w.explain(w.Pos(), err)
	}
	return nil
}

// Decode reads the next value, as encoding/json does.
func Decode[T any](w *Walker) (T, error) {
	var value T
	pos := w.Pos()
	if err := w.decoder.Decode(&value); err != nil {
		return value, w.explain(pos, err)
	}
	return value, nil
}

// Skip passes over the next value.
func (w *Walker) Skip() error {
	_, err := Decode[json.RawMessage](w)
	return err
}

func (w *Walker) explain(pos source.Pos, err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return source.Errorf(pos, "the file ends in the middle of its JSON; is it cut off?")
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if wrong.Field == "" {
			return source.Errorf(pos, "a JSON %s is not expected here", wrong.Value)
		}
		return source.Errorf(pos, "%q cannot be the JSON %s that it is here", wrong.Field, wrong.Value)
	}
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return source.Errorf(pos, "not valid JSON: %v", err)
	}
	return source.Errorf(pos, "%s", strings.TrimPrefix(err.Error(), "json: "))
}

// Scalar is the text of a JSON string or number. Tools disagree on which of the two an AS number is.
type Scalar string

// UnmarshalJSON takes a string or a number. A null leaves the text empty.
func (s *Scalar) UnmarshalJSON(data []byte) error {
	switch {
	case string(data) == "null":
		return nil
	case data[0] == '"':
		return json.Unmarshal(data, (*string)(s))
	case data[0] == '-' || data[0] >= '0' && data[0] <= '9':
		*s = Scalar(data)
		return nil
	}
	return errors.New("expected a number or a string here")
}
