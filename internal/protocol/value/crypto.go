package value

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"sync"
)

// A key, a signature or a MAC has two faces. Parts says what it was made from, which is how it is printed and how the
// engine decides whether a dishonest node could have made it. Bytes is the real Ed25519 or HMAC-SHA256 result, and is all
// that Verify and VerifyMAC look at. A key's bytes follow from its owner's name, so that runs repeat: they protect nothing
// outside a run, and are never printed.

// PrivateKey returns the signing key of an owner, which may be any value.
func PrivateKey(owner Value) Value { return made(KindPrivateKey, owner, Empty, ed25519.SeedSize) }

// PublicKey returns the key that checks the owner's signatures.
func PublicKey(owner Value) Value { return made(KindPublicKey, owner, Empty, ed25519.PublicKeySize) }

// Sign signs a message. It is None unless the key is a private key.
func Sign(message, key Value) Value {
	if key.Kind() != KindPrivateKey {
		return None
	}
	return made(KindSignature, message, key, ed25519.SignatureSize)
}

// MAC authenticates a message. Any value can be the key.
func MAC(message, key Value) Value { return made(KindMAC, message, key, sha256.Size) }

func made(kind Kind, first, second Value, size int) Value {
	if first == None || second == None {
		return None
	}
	return intern(shape{kind, first, second}, size, 0)
}

// Owner returns whose key v is, or None if it is no key.
func (v Value) Owner() Value {
	if kind := v.Kind(); kind != KindPrivateKey && kind != KindPublicKey {
		return None
	}
	return v.cell().first
}

// Parts returns what a signature or a MAC was made from. Both are None for other values.
func (v Value) Parts() (message, key Value) {
	if kind := v.Kind(); kind != KindSignature && kind != KindMAC {
		return None, None
	}
	return v.cell().first, v.cell().second
}

// These remember results, since every node on a path checks the same signatures.
var (
	knownBytes  sync.Map // from Value to []byte
	knownChecks sync.Map // from [3]Value to bool
)

// Verify reports whether the signature is one of the message, by the owner of the public key.
func Verify(message, signature, key Value) bool {
	if signature.Kind() != KindSignature || key.Kind() != KindPublicKey {
		return false
	}
	question := [3]Value{message, signature, key}
	if answer, ok := knownChecks.Load(question); ok {
		valid, _ := answer.(bool)
		return valid
	}
	valid := ed25519.Verify(key.Bytes(), canonical(nil, message), signature.Bytes())
	knownChecks.Store(question, valid)
	return valid
}

// VerifyMAC reports whether the MAC is one of the message, under the key.
func VerifyMAC(message, mac, key Value) bool {
	return mac.Kind() == KindMAC && hmac.Equal(mac.Bytes(), authenticate(message, key))
}

func authenticate(message, key Value) []byte {
	// HMAC pads a short key with zeros, so two keys could act as one if they were not hashed first.
	secret := sha256.Sum256(canonical(nil, key))
	mac := hmac.New(sha256.New, secret[:])
	mac.Write(canonical(nil, message))
	return mac.Sum(nil)
}

// Bytes returns the bytes of a key, a signature or a MAC, and nil for other values. The caller must not change them.
func (v Value) Bytes() []byte {
	if v.Kind() < KindPrivateKey {
		return nil
	}
	known, _ := knownBytes.Load(v)
	if data, ok := known.([]byte); ok {
		return data
	}
	var data []byte
	message, key := v.Parts()
	switch v.Kind() {
	case KindPrivateKey:
		seed := sha256.Sum256(canonical(nil, v.Owner()))
		data = ed25519.NewKeyFromSeed(seed[:])
	case KindPublicKey:
		data = PrivateKey(v.Owner()).Bytes()[ed25519.SeedSize:]
	case KindSignature:
		data = ed25519.Sign(key.Bytes(), canonical(nil, message))
	default:
		data = authenticate(message, key)
	}
	knownBytes.Store(v, data)
	return data
}

// canonical appends the bytes that stand for v when it is signed. No two values have the same.
func canonical(to []byte, v Value) []byte {
	to = append(to, byte(v.Kind()))
	switch v.Kind() {
	case KindBool:
		return append(to, byte(v))
	case KindInt:
		n, _ := v.Int()
		return binary.AppendVarint(to, n)
	case KindName, KindText:
		return append(binary.AppendUvarint(to, uint64(len(v.Text()))), v.Text()...)
	case KindList:
		to = binary.AppendUvarint(to, uint64(v.Len()))
		for _, item := range v.Items() {
			to = canonical(to, item)
		}
		return to
	default:
		return append(to, v.Bytes()...)
	}
}
