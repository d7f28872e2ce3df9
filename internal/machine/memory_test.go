package machine

import (
	"errors"
	"testing"
)

func TestReservedMemoryIsNotPromisedTwice(t *testing.T) {
	left, _ := room()
	if left > ample/2 {
		t.Skip("this system adds swap as it is needed")
	}
	release, err := Reserve(left / 3 * 2)
	if err != nil {
		t.Fatal(err)
	}
	_, err = Reserve(left / 3 * 2)
	if _, refused := errors.AsType[*Shortage](err); !refused {
		t.Errorf("got %v, though two thirds of the memory are reserved", err)
	}
	release()
	if release, err = Reserve(left / 3 * 2); err != nil {
		t.Fatal(err)
	}
	release()
}
