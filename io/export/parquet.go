package export

import (
	"io"
	"reflect"
	"strconv"

	"github.com/parquet-go/parquet-go"
)

// groupValues bounds a Parquet row group, which is held in memory until it is full.
const groupValues = 1 << 21

func (t Table) writeParquet(w io.Writer, rows Rows) error {
	schema := t.parquetSchema()
	out := parquet.NewWriter(w, schema, parquet.MaxRowsPerRowGroup(int64(max(groupValues/len(schema.Fields()), 1024))),
		parquet.PageBufferSize(1<<14))
	record := make([]parquet.Row, 1)
	add := func(v parquet.Value) { record[0] = append(record[0], v.Level(0, 0, len(record[0]))) }
	var top []int
	err := rows(func(row Row) error {
		record[0] = record[0][:0]
		add(parquet.ByteArrayValue([]byte(row.ID)))
		if t.Top > 0 {
			top = largest(top, row.Proportions, t.Top)
			for _, k := range top {
				add(parquet.Int32Value(int32(k)))
				add(parquet.FloatValue(row.Proportions[k]))
			}
			add(parquet.DoubleValue(row.Tokens))
		} else {
			for _, p := range row.Proportions {
				add(parquet.FloatValue(p))
			}
		}
		if t.Clusters {
			add(parquet.Int32Value(int32(row.Cluster)))
		}
		_, err := out.WriteRows(record)
		return err
	})
	if err != nil {
		return err
	}
	return out.Close()
}

// parquetSchema goes by way of a struct type, because a parquet.Group sorts its columns by name.
func (t Table) parquetSchema() *parquet.Schema {
	var fields []reflect.StructField
	for i, name := range t.columns() {
		kind := reflect.TypeFor[float32]()
		switch {
		case name == "id":
			kind = reflect.TypeFor[string]()
		case name == "tokens":
			kind = reflect.TypeFor[float64]()
		case name == "cluster", t.Top > 0 && i%2 == 1:
			kind = reflect.TypeFor[int32]()
		}
		fields = append(fields, reflect.StructField{
			Name: "F" + strconv.Itoa(i), Type: kind, Tag: reflect.StructTag(`parquet:"` + name + `,plain"`),
		})
	}
	return parquet.NewSchema("proportions", parquet.SchemaOf(reflect.New(reflect.StructOf(fields)).Interface()))
}
