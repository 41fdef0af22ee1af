-- The Star Schema Benchmark is TPC-H in a star. Only what its queries read is made, and a nation has two cities.
create schema ssb;
create macro city(nation, id) as rpad(left(nation, 9), 9, ' ') || (1 + id % 2 * 4);
create macro date_key(day) as strftime(day, '%Y%m%d')::int;
create view nations as select n_nationkey, n_name, r_name from nation join region on n_regionkey = r_regionkey;

create table ssb.customer as
select c_custkey::int as c_custkey, city(n_name, c_custkey) as c_city, n_name as c_nation, r_name as c_region
from customer join nations on c_nationkey = n_nationkey;

create table ssb.supplier as
select s_suppkey::int as s_suppkey, city(n_name, s_suppkey) as s_city, n_name as s_nation, r_name as s_region
from supplier join nations on s_nationkey = n_nationkey;

create table ssb.part as
select p_partkey::int as p_partkey, 'MFGR#' || p_brand[7] as p_mfgr, 'MFGR#' || p_brand[7:8] as p_category,
  p_category || (1 + p_partkey % 40) as p_brand1
from part;

create table ssb.date as
select date_key(day) as d_datekey, year(day)::int as d_year, strftime(day, '%Y%m')::int as d_yearmonthnum,
  strftime(day, '%b%Y') as d_yearmonth, (dayofyear(day) // 7 + 1)::int as d_weeknuminyear
from range(date '1992-01-01', date '1999-01-01', interval 1 day) days(day);

create table ssb.lineorder as
select o_custkey::int as lo_custkey, l_partkey::int as lo_partkey, l_suppkey::int as lo_suppkey,
  date_key(o_orderdate) as lo_orderdate, l_quantity::int as lo_quantity, (l_extendedprice * 100)::int as lo_extendedprice,
  (l_discount * 100)::int as lo_discount, lo_extendedprice * (100 - lo_discount) // 100 as lo_revenue,
  lo_extendedprice * 6 // (10 * lo_quantity) as lo_supplycost
from lineitem join orders on l_orderkey = o_orderkey;

use ssb;
