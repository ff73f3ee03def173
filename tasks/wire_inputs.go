package tasks

import (
	"reflect"

	"github.com/vmihailenco/msgpack/v5"
)

// Inputs are most of what a driver sends, so each is one integer on the wire. From
// the lowest bit up, that holds the version's 32 bits, Kept, and the holder's 31.
const keptBit, holderShift = 1 << 32, 33

func init() { msgpack.Register([]Input(nil), encodeInputs, decodeInputs) }

func encodeInputs(encoder *msgpack.Encoder, value reflect.Value) error {
	inputs, _ := reflect.TypeAssert[[]Input](value)
	err := encoder.EncodeArrayLen(len(inputs))
	for i := 0; err == nil && i < len(inputs); i++ {
		bits := uint64(inputs[i].Version) | uint64(inputs[i].Holder)<<holderShift
		if inputs[i].Kept {
			bits |= keptBit
		}
		err = encoder.EncodeUint(bits)
	}
	return err
}

// decodeInputs trusts the declared length, which [Decode] has checked.
func decodeInputs(decoder *msgpack.Decoder, value reflect.Value) error {
	length, err := decoder.DecodeArrayLen()
	if err != nil || length <= 0 {
		return err
	}
	inputs := make([]Input, length)
	for i := range inputs {
		bits, err := decoder.DecodeUint64()
		if err != nil {
			return err
		}
		inputs[i] = Input{Version: ID(bits), Holder: WorkerID(bits >> holderShift), Kept: bits&keptBit != 0}
	}
	value.Set(reflect.ValueOf(inputs))
	return nil
}
