//go:build nocuda

package main

type gpuReport struct {
	Problem string `json:"problem"`
}

func examineGPUs() (gpuReport, error) {
	return gpuReport{"this program was built with -tags nocuda"}, nil
}

func (r gpuReport) facts() []fact { return []fact{{"gpu", "not used: " + r.Problem}} }
