package bench

import "testing"

func signedBGP(signs string, code int) command {
	args := []string{"protocol", "prove", "--format", "json"}
	for _, name := range []string{"signed-bgp", signs, "authentic", "announced-to-next"} {
		args = append(args, "../../../examples/protocols/"+name+".ndlog")
	}
	return command{as: program, code: code, args: args}
}

func BenchmarkProveSignedBGP(b *testing.B) {
	against(b, signedBGP("signs-receiver", proved), command{as: idler})
}

func BenchmarkAttackSignedBGP(b *testing.B) {
	against(b, signedBGP("signs-path", failed), command{as: idler})
}
