package value_test

import (
	"cmp"
	"crypto/ed25519"
	"encoding/json"
	"math"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

var (
	a, b = value.Name("a"), value.Name("b")
	// ordered has values of every kind, from the least.
	ordered = []value.Value{
		value.False, value.True, value.Int(math.MinInt64), value.Int(-1<<30 - 1), value.Int(-1 << 30), value.Int(0), value.Int(1<<30 - 1),
		value.Int(1 << 30), value.Int(math.MaxInt64), a, b, value.Text(""), value.Text("a\n\"<"), value.Empty, value.List(a), value.List(a, a),
		value.List(b), value.List(value.List(a), value.List(a)), value.PrivateKey(a), value.PublicKey(a),
		value.Sign(a, value.PrivateKey(b)), value.MAC(a, b),
	}
)

func TestValuesAreOrderedAndSurviveTheWire(t *testing.T) {
	for i, v := range ordered {
		for k, w := range ordered {
			if value.Compare(v, w) != cmp.Compare(i, k) {
				t.Errorf("%s and %s are out of order", v, w)
			}
		}
		data, _ := v.MarshalBinary()
		var back value.Value
		if err := back.UnmarshalBinary(data); err != nil || back != v {
			t.Errorf("%s comes back as %s: %v", v, back, err)
		}
		if back.UnmarshalBinary(data[:len(data)-1]) == nil {
			t.Errorf("a part of %s is read as %s", v, back)
		}
		if !json.Valid(v.AppendJSON(nil)) {
			t.Errorf("%s is no JSON", v.AppendJSON(nil))
		}
	}
}

func TestOnlyTheRightMessageAndKeyVerify(t *testing.T) {
	signature := value.Sign(a, value.PrivateKey(b))
	if len(signature.Bytes()) != ed25519.SignatureSize || value.Verify(a, signature, value.PrivateKey(b)) {
		t.Error("the signature is no Ed25519 one, or a private key checks it")
	}
	for _, v := range ordered {
		if value.Verify(v, signature, value.PublicKey(b)) != (v == a) || value.Verify(a, signature, value.PublicKey(v)) != (v == b) {
			t.Errorf("the signature is wrong about %s", v)
		}
		if mac := value.MAC(a, b); value.VerifyMAC(v, mac, b) != (v == a) || value.VerifyMAC(a, mac, v) != (v == b) {
			t.Errorf("the MAC is wrong about %s", v)
		}
	}
}
